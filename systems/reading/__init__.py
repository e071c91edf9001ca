"""The first step of loading: files, `extends` and `--set` become layers."""
