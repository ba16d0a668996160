format_version: 1
name: test
base_mva: 1000.0
timezone: UTC
origin: user
