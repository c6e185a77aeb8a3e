"""The feature matrix: its columns, its file, joining, and what estimators do with one."""
