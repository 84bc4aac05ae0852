"""The registry of data sets, and finding, downloading and verifying their files."""
