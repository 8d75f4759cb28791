"""The tariff file: companies, tariffs and what belongs to them, as TOML. `kinds.tariffs` stores one."""
