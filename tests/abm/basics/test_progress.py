from abm.basics.progress import TimeLeft


def test_time_left_follows_the_pace_of_the_stage_under_way():
    reports = [
        (0, "fees", 0, 100, ""),
        (0.5, "fees", 1, 100, ""),
        (10, "fees", 20, 100, "about 40 seconds left"),
        (100, "fees", 25, 100, "about 5 minutes left"),
        (500, "runs", 200, 1000, ""),
        (600, "runs", 210, 1000, "about 2.2 hours left"),
        (700, "runs", 1000, 1000, ""),
        (800, "runs", 0, 10, ""),  # the same label again, for another rival
        (802, "runs", 5, 10, "about 2 seconds left"),
        (803, "runs", 6, None, ""),
    ]
    time_left = TimeLeft(iter(report[0] for report in reports).__next__)
    assert [time_left(*report[1:4]) for report in reports] == [report[4] for report in reports]
