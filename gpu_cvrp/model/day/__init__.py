"""One route of an instance with a day table, on the host: its schedule, its verdict, its timetable and its faults."""
