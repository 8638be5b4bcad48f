"""tsk's own tables and users' tables, as delimited text or Parquet."""
