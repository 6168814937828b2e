from tests.faults.run import fault_run, has_passed
from tests.support.postgres import Cluster


def test_kills_and_broken_links_lose_no_reading_double_none_and_change_no_result(tmp_path):
    rounds = [
        ([("kill", "service"), ("kill", "collector")], 0.5),
        ([("kill", "database"), ("cut", "collector-service")], 0.2),
        ([("deaf", "collector-service"), ("hole", "service-database")], 0.5),
    ]
    with Cluster() as cluster:
        figures = fault_run(rounds, cluster.url, cluster, tmp_path)
    assert has_passed(figures), figures
    assert min(figures["readings"], figures["results"], figures["posts_retried"]) > 0
