"""The only code that talks to Ipopt or HiGHS. Signs and statuses are settled here."""
