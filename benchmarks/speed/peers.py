"""The two peers, in one application: an empty route, and the service that people build around River."""

import asyncio
import os
import pickle
from collections import defaultdict

from fastapi import FastAPI
from pydantic import BaseModel
from redis.asyncio import BlockingConnectionPool, Redis
from river import cluster, preprocessing

app = FastAPI()
redis = Redis(connection_pool=BlockingConnectionPool.from_url(os.environ["REDIS_URL"], max_connections=128))
turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)


class Reading(BaseModel):
    x: float
    y: float


class Answer(BaseModel):
    cluster: int


@app.get("/readyz")
async def ready() -> None:
    await redis.ping()


@app.post("/empty/{stream}/observations")
async def empty(stream: str, reading: Reading) -> Answer:
    return Answer(cluster=0)


@app.post("/river/{stream}/observations")
async def one(stream: str, reading: Reading) -> Answer:
    return Answer(cluster=(await _learn(stream, [reading]))[0])


@app.post("/river-batch/{stream}/observations")
async def many(stream: str, readings: list[Reading]) -> list[int]:
    return await _learn(stream, readings)


async def _learn(stream: str, readings: list[Reading]) -> list[int]:
    # Requests queue in the process, or their polling of the lock in Redis would starve its holder.
    async with turns[stream], redis.lock(f"lock:{stream}", timeout=10, sleep=0.005):
        stored = await redis.get(f"river:{stream}")
        scaler, model = (
            pickle.loads(stored) if stored else (preprocessing.StandardScaler(), cluster.DBSTREAM())
        )
        labels = []
        for reading in readings:
            values = reading.model_dump()
            scaler.learn_one(values)
            values = scaler.transform_one(values)
            model.learn_one(values)
            labels.append(model.predict_one(values))
        await redis.set(f"river:{stream}", pickle.dumps((scaler, model)))
    return labels
