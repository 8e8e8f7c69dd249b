"""Checks that a server can be the store: its user's rights, and the settings that could lose data."""

from contextlib import suppress
from typing import Any

from redis import ResponseError
from redis.exceptions import NoPermissionError

from app.store import keys
from app.store.causes import GRANT, SetupError

UNSAFE_SETTINGS = {
    "maxmemory-policy": "The store evicts keys when it is full, which can drop plans and jobs. Set it to noeviction.",
    "appendonly": "The store keeps no append-only file, so its restart can lose plans and jobs. Set it to yes.",
}
"""The warning for each setting of the server that could lose data."""

_COMMANDS = (
    "GET K, MGET K, SET K 1, DEL K, EXISTS K, EXPIRE K 1, TIME, WAIT 0 1, EVAL return 1 K, "
    "HGET K 1, HMGET K 1, HGETALL K, HLEN K, HSET K 1 1, HDEL K 1, HINCRBY K 1 1, HINCRBYFLOAT K 1 1, "
    "SADD K 1, SREM K 1, SCARD K, SMEMBERS K, LPUSH K 1, RPUSH K 1, BLPOP K 1, LPOS K 1, LREM K 1 1, LRANGE K 0 0, "
    "HEXISTS K 1, LLEN K, ZADD K 1 1, ZREM K 1, ZSCORE K 1, ZRANGEBYSCORE K 0 0, "
    "ZREVRANGEBYSCORE K 0 0, ZREMRANGEBYSCORE K 0 0, ZRANGE K 0 0, PEXPIRE K 1, EVALSHA 1 1 K, SCRIPT LOAD return"
)
"""What the service and RQ send, each with arguments that the server accepts. K is a key."""
_IN_TWO_SLOTS = f"{keys.PROBE}:watched", "rq:probe"
"""Keys in two hash slots, for the check for a cluster. Nothing writes them, so watching them never fails."""
_SHARDED = (
    "The store is a Redis cluster, which refuses a transaction over keys in different slots, so sliceplan cannot use "
    "it. Give SLICEPLAN_REDIS_URL a database without clustering or Active-Active."
)


def check_rights(redis: Any, channel: str) -> None:
    """Raise `SetupError` unless the user may send all of the service's commands, in transactions over any keys."""
    _check_commands(redis, channel)
    _check_transactions(redis)


def _check_transactions(redis: Any) -> None:
    """Run a transaction over keys in two hash slots, as the service's are. It writes nothing.

    A clustered database of Redis Enterprise looks like one server and allows MGET across slots, but refuses this.
    """
    try:
        with redis.pipeline() as transaction:
            transaction.watch(*_IN_TWO_SLOTS)
            transaction.multi()
            for key in _IN_TWO_SLOTS:
                transaction.exists(key)
            transaction.execute()
    except ResponseError as error:
        # redis-py gives the reply a class of its own only if it begins with CROSSSLOT, and not with ERR.
        if "same slot" in str(error):
            raise SetupError(_SHARDED) from None
        raise


def _check_commands(redis: Any, channel: str) -> None:
    """Raise `SetupError` with all that the user lacks. A server checks a command as it queues it, so none is run."""
    needs = {words[0]: words for words in map(str.split, _COMMANDS.replace(" K", f" {keys.PROBE}").split(", "))}
    needs["the keys rq:*"] = ["EXISTS", "rq:queues"]
    needs[f"PUBLISH on the channel {channel}"] = ["PUBLISH", channel, "1"]
    needs[f"SUBSCRIBE on the channel {channel}"] = ["SUBSCRIBE", channel]
    connection = redis.connection_pool.get_connection()
    try:
        connection.send_command("MULTI")
        connection.read_response()
        connection.send_packed_command(connection.pack_commands(needs.values()))
        missing = [need for need in needs if _refused(connection)]
        connection.send_command("DISCARD")
        if _refused(connection):
            connection.disconnect()
    except BaseException:
        connection.disconnect()
        raise
    finally:
        redis.connection_pool.release(connection)
    if missing:
        raise SetupError(f"The store's ACL does not allow {', '.join(missing)}. {GRANT}")


def _refused(connection: Any) -> bool:
    try:
        connection.read_response()
    except ResponseError as error:
        return isinstance(error, NoPermissionError)
    return False


def server_info(redis: Any) -> dict[str, Any]:
    """Return what INFO says of the server's memory and disk. A managed server may say little or nothing."""
    with suppress(ResponseError):
        return {**redis.info("memory"), **redis.info("persistence")}
    return {}


def unsafe_settings(info: dict[str, Any]) -> dict[str, bool]:
    """Return whether each setting could lose data, given the server's INFO. One that INFO omits is left out."""
    safe = {"maxmemory-policy": ("maxmemory_policy", "noeviction"), "appendonly": ("aof_enabled", 1)}
    return {setting: info[fact] != value for setting, (fact, value) in safe.items() if fact in info}
