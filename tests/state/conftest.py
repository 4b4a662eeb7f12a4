import pytest

from tests.support.redis import Cluster, ClusterOfOne, Redis


@pytest.fixture(scope="module")
def anyio_backend():
    return "asyncio"


@pytest.fixture(scope="module")
def shared_redis(program, tmp_path_factory):
    with Redis(program, tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture
def redis(shared_redis):
    shared_redis("FLUSHALL")
    return shared_redis


@pytest.fixture(scope="module")
def shared_cluster_of_one(program, tmp_path_factory):
    with ClusterOfOne(program, tmp_path_factory.mktemp("cluster")) as server:
        yield server


@pytest.fixture(params=["redis", "cluster_of_one"])
def server(request):
    shared = request.getfixturevalue(f"shared_{request.param}")
    shared("FLUSHALL")
    return shared


@pytest.fixture(scope="module")
def shared_cluster(program, tmp_path_factory):
    with Cluster(program, tmp_path_factory.mktemp("cluster")) as servers:
        yield servers


@pytest.fixture
def cluster(shared_cluster):
    for node in shared_cluster.nodes:
        node("FLUSHALL")
    return shared_cluster
