"""The example in each function's docstring. They run at the top of a checkout, as tests."""

_CLOCKS = '"sample-data/clocks.parquet"'
_MASER = f'>>> maser = tsk.select({_CLOCKS}, clock="HM1")'
_LINK = '>>> link = tsk.cv_diff("sample-data/cggtts/customer", "sample-data/cggtts/lab")'
_PAIR = '>>> truth = tsk.simulate(clock="LAB1", cggtts="pair", receivers="RX01,RX02", duration="2d"'

EXAMPLES = {
    "ingest_cggtts": """
        >>> tracks = tsk.ingest_cggtts("sample-data/cggtts/lab")
        >>> tracks.select("station", "frc").row(0)
        ('LAB1', 'L1C')
    """,
    "ingest_circt": """
        >>> tsk.ingest_circt("examples/formats/circular-t.txt").row(0)[:4]
        (60004.0, 'UTC(AAA)', 'UTC', -10.5)
    """,
    "ingest_clocks": """
        >>> tsk.ingest_clocks("examples/formats/clock-data.txt", write_clocks="found.toml").row(0)
        (60004.0, '1350001', 'UTC(99999)', -120.0)
    """,
    "ingest_counter": """
        >>> hertz = ["10000000.001", "10000000.003"]  # text keeps digits that a float would lose
        >>> tsk.ingest_counter({"f_hz": hertz}, method="frequency", nominal=10e6, gate=1)["y"][1]
        3e-10
    """,
    "ingest_rinex": """
        >>> tsk.ingest_rinex("examples/formats/masers.clk", ref="MAS1").row(0)[:3]
        (60000.0, 'MAS2', 'MAS1')
    """,
    "simulate": """
        >>> tsk.simulate(clock="A", offset=5, rate=1e-9, tau0=1, count=3)["x_ns"].to_list()
        [5.0, 6.0, 7.0]
    """,
    "one_way": """
        >>> tsk.one_way("sample-data/cggtts/lab", name="UTC(LAB)").select("clock", "ref").row(0)
        ('UTC(LAB)', 'GPS')
    """,
    "cv_diff": f"""
        {_LINK}
        >>> link.select("clock", "ref").row(0), link.height
        (('CUS1', 'LAB1'), 623)
    """,
    "delay_cal": f"""
        {_PAIR},
        ...                      delay={{"RX02": 12}})
        >>> round(tsk.delay_cal("pair", ref="RX01")["x_ns"].item())
        12
    """,
    "combine": f"""
        {_PAIR})
        >>> tsk.combine(tsk.one_way("pair"), summary=True)["member"].to_list()
        ['RX01', 'RX02']
    """,
    "link": f"""
        >>> tsk.link({_CLOCKS}, clock="CS1", ref="CS2").row(0)[:3]
        (60000.0, 'CS1', 'CS2')
    """,
    "select": f"""
        >>> tsk.select({_CLOCKS}, clock="CS1", from_=60004, to="2023-03-02")["mjd"].to_list()
        [60004.0, 60005.0]
    """,
    "clean": """
        >>> stepped = tsk.simulate(clock="CS1", step=(60100, 500))
        >>> tsk.clean(stepped, list=True).select("mjd", "event").rows()
        [(60100.0, 'time_step')]
    """,
    "resample": """
        >>> tsk.resample([0, 1, 2, 3, 4], unit="ns", tau0=30, every="1min")["x_ns"].to_list()
        [0.0, 2.0, 4.0]
    """,
    "convert": """
        >>> tsk.convert([0, 10, 30], unit="ns", tau0=10, into="freq")["y"].to_list()
        [1e-09, 2e-09]
    """,
    "fit": """
        >>> rate = tsk.fit([0.0, 1.1, 1.9, 3.0, 4.1, 4.9, 6.0, 7.0], unit="ns", tau0=1000)
        >>> print(f"{rate['y'].item():.2e}")
        9.95e-13
    """,
    "mean": f"""
        {_LINK}
        >>> print("{{:.3e}} +/- {{:.0e}}".format(*tsk.mean(link).select("y", "u_y").row(0)))
        2.380e-13 +/- 2e-15
    """,
    "adev": """
        >>> y = [892, 809, 823, 798, 671, 644, 883, 903, 677]  # the test series of NIST SP 1065
        >>> table = tsk.adev(y, type="freq", tau0=1, taus=[1, 2])
        >>> table["dev"].round(5).to_list()
        [91.22945, 85.95287]
    """,
    "psd": """
        >>> phase = tsk.simulate(tau0="1ms", duration=10, level_tau=1, white_pm=1e-12)
        >>> jitter = tsk.psd(phase, carrier=10e6, jitter="1Hz..400Hz")
        >>> print(f"{jitter['jitter_s'].item():.1e}")
        5.2e-13
    """,
    "noise": """
        >>> model = tsk.noise(tsk.simulate(white_fm=3e-14), terms="white_fm")
        >>> print(f"{model['white_fm'].item():.0e}")
        3e-14
    """,
    "hat": """
        >>> pairs = tsk.simulate(clock=["A", "B", "C"], ref="A", white_fm=3e-14)
        >>> [f"{dev:.0e}" for dev in tsk.hat(pairs, taus="1d")["dev"]]
        ['3e-14', '3e-14', '3e-14']
    """,
    "screen": """
        >>> phase = tsk.simulate(tau0=1, duration="1h", level_tau=1, white_pm=1e-9)
        >>> tsk.screen(tsk.adev(phase), limit={1: 2e-9})["meets"].to_list()
        [True]
    """,
    "ensemble": f"""
        >>> clocks = tsk.select({_CLOCKS}, to=60100)
        >>> scale = tsk.ensemble(clocks, algo="at1")
        >>> round(scale.filter(mjd=60100)["weight"].sum(), 6)
        1.0
    """,
    "predict": f"""
        {_MASER}
        >>> tsk.predict(maser, horizon=["7d", "30d"])["mjd"].to_list()
        [61102.0, 61125.0]
    """,
    "steer": f"""
        >>> caesium = tsk.select({_CLOCKS}, clock="CS1", to=60100)
        >>> tsk.steer(caesium, law="proportional", replay=True)["status"][-1]
        'steered'
    """,
    "check": f"""
        {_MASER}
        >>> tsk.check(maser, now=61200).select("severity", "finding").rows()
        [('act', 'no-data')]
    """,
    "export_clocks": """
        >>> read = tsk.ingest_clocks("examples/formats/clock-data.txt", write_clocks="found.toml")
        >>> tsk.export_clocks(read, lab="EX", clocks="found.toml").splitlines()[0][:29]
        '60004 99999 1350001     120.0'
    """,
    "uncertainty": f"""
        {_LINK}
        >>> given = {{"source": "maser", "receiver": "multi", "baseline_km": 500}}
        >>> result = tsk.uncertainty(link, budget="nmij-gps-cv", set=given)
        >>> print("{{:.1e}} +/- {{:.1e}}".format(*result.select("y", "u_expanded").row(0)))
        2.4e-13 +/- 1.4e-13
    """,
    "certificate": f"""
        {_LINK}
        >>> budget = "examples/calibration/remote-budget.toml"
        >>> results = tsk.uncertainty(link, budget=budget, set="baseline_km=500", components=True)
        >>> details = "examples/calibration/remote-details.toml"
        >>> page = tsk.certificate(results, details=details, data=link, output="certificate.html")
    """,
    "plot": f"""
        {_MASER}
        >>> figure = tsk.plot(tsk.adev(maser), title="Our maser")
        >>> figure.savefig("maser.pdf")
    """,
    "report": f"""
        {_MASER}
        >>> page = tsk.report(maser, tsk.adev(maser), output="report.html")
    """,
}
