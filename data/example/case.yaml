# An invented case: three small asynchronous areas, two days in spring.
format_version: 3
name: example
base_mva: 100
timezone: Europe/Copenhagen
