"""What the Mesa model needs and a student need not read: accounts, shared choices, enrolment and checks."""
