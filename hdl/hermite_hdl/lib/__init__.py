"""General building blocks: streams, ROMs, pipelines, serial arithmetic and casts."""
