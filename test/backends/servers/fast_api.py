"""FastAPI with SQLite in memory, in the form of its tutorial. Prints its port."""

import json
import socket
import sqlite3
from datetime import datetime, timezone

import uvicorn
from fastapi import FastAPI, HTTPException
from pydantic import BaseModel, Field, create_model

app = FastAPI()
database = sqlite3.connect(":memory:", check_same_thread=False)


class Customer(BaseModel):
    name: str
    city: str
    country: str


class Line(BaseModel):
    productId: int
    quantity: int = Field(le=10_000)
    unitPrice: str


class Order(BaseModel):
    customerId: int
    status: str
    orderedAt: datetime
    shipping: dict
    items: list[Line]
    notes: str


def serve(table, model, fixed=()):
    """The five routes of a model. Its `fixed` fields are missing from the model for updates, and so are ignored there."""
    database.execute(f"create table {table} (id integer primary key autoincrement, fields text, updated_at text)")
    optional = {name: (field.outer_type_ | None, None) for name, field in model.__fields__.items() if name not in fixed}
    Update = create_model(f"{model.__name__}Update", **optional)

    def select(condition, *values):
        rows = database.execute(f"select id, fields, updated_at from {table} where {condition}", values)
        return [{"id": key, **json.loads(fields), "updated_at": at} for key, fields, at in rows]

    def find(key):
        for record in select("id = ?", key):
            return record
        raise HTTPException(404, "Not found")

    def store(key, fields):
        now = datetime.now(timezone.utc).isoformat(timespec="microseconds")
        return find(database.execute(f"replace into {table} values (?, ?, ?)", (key, json.dumps(fields), now)).lastrowid)

    @app.get(f"/{table}/")
    async def list_records(skip: int = 0, limit: int = 100, updated_since: datetime | None = None):
        since = updated_since.astimezone(timezone.utc).isoformat(timespec="microseconds") if updated_since else ""
        return select("updated_at >= ? order by id limit ? offset ?", since, min(limit, 10), skip)

    @app.post(f"/{table}/")
    async def create(record: model):
        return store(None, json.loads(record.json()))

    @app.get(f"/{table}/{{key}}")
    async def read(key: int):
        return find(key)

    @app.patch(f"/{table}/{{key}}")
    async def update(key: int, changes: Update):
        stored = {name: value for name, value in find(key).items() if name in model.__fields__}
        return store(key, {**stored, **json.loads(changes.json(exclude_unset=True))})

    @app.delete(f"/{table}/{{key}}")
    async def delete(key: int):
        find(key)
        database.execute(f"delete from {table} where id = ?", (key,))
        return {"ok": True}


serve("customers", Customer, fixed=["country"])
serve("orders", Order)

listener = socket.create_server(("127.0.0.1", 0))
print(f"port {listener.getsockname()[1]}", flush=True)
uvicorn.Server(uvicorn.Config(app, log_level="warning")).run(sockets=[listener])
