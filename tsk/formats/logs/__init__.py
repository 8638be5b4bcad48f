"""What daemons and counters log as they run: linuxptp, chrony, ntpd and K+K."""
