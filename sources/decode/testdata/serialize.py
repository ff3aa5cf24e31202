"""Serialise edge events with Confluent's own client and with pyarrow.

Usage: serialize.py REGISTRY_URL < events.json > messages.json

The input is a list of {src, dst, op, w, ts}, with ts in milliseconds. The output maps
the name of each encoding to its messages, with bytes in base64. Half way through the
events, the Avro, Protobuf and JSON schemas evolve.
"""

import base64
import datetime
import json
import sys
from collections.abc import Callable
from typing import Any

import pyarrow as pa
from confluent_kafka.schema_registry import SchemaRegistryClient, header_schema_id_serializer
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory, text_format, timestamp_pb2

Event = dict[str, Any]
Message = dict[str, Any]
# Takes the registry, the serialiser's settings and whether the schema has evolved.
Encoding = Callable[[SchemaRegistryClient, dict[str, Any], bool], Callable[[Event, SerializationContext], Any]]


def instant(event: Event) -> datetime.datetime:
    return datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC) + datetime.timedelta(milliseconds=event["ts"])


def avro_row(evolved: bool) -> dict[str, Any]:
    fields: list[dict[str, Any]] = [
        {"name": "src", "type": "string"},
        {"name": "dst", "type": ["null", "long"] if evolved else "long"},
        {"name": "w", "type": "double" if evolved else "float"},
        {"name": "ts", "type": {"type": "long", "logicalType": "timestamp-millis"}},
    ]
    if evolved:
        fields.insert(0, {"name": "note", "type": ["null", "string"], "default": None})
    return {"type": "record", "name": "Edge", "namespace": "shop", "fields": fields}


def avro(registry: SchemaRegistryClient, conf: dict[str, Any], evolved: bool) -> Any:
    schema = avro_row(evolved)
    schema["fields"].append({"name": "op", "type": {"type": "enum", "name": "Op", "symbols": ["add", "remove"]}})
    return AvroSerializer(registry, json.dumps(schema), conf=conf)


def debezium_avro(registry: SchemaRegistryClient, conf: dict[str, Any], evolved: bool) -> Any:
    def envelope(event: Event, _: SerializationContext) -> Event:
        if event["op"] == "add":
            return {"op": "c", "before": None, "after": event}
        return {"op": "d", "before": event, "after": None}

    fields = [
        {"name": "before", "type": ["null", avro_row(evolved)]},
        {"name": "after", "type": ["null", "shop.Edge"]},
        {"name": "op", "type": "string"},
    ]
    return AvroSerializer(
        registry, json.dumps({"type": "record", "name": "Envelope", "fields": fields}), envelope, conf
    )


def json_schema(registry: SchemaRegistryClient, conf: dict[str, Any], evolved: bool) -> Any:
    schema = {"title": "Edge", "type": "object", "required": ["src", "dst"] if evolved else ["src"]}
    return JSONSerializer(json.dumps(schema), registry, conf=conf)


OP_PROTO = """
    name: "shop/op.proto" package: "shop" syntax: "proto3"
    enum_type { name: "Op" value { name: "OP_ADD" number: 0 } value { name: "OP_REMOVE" number: 1 } }
"""
EDGE_PROTO = """
    name: "shop/edge.proto" package: "shop" syntax: "proto3"
    dependency: "shop/op.proto" dependency: "google/protobuf/timestamp.proto"
    message_type { name: "Unused" }
    message_type { name: "Events" nested_type { name: "Edge"
        field { name: "src" number: 1 type: TYPE_STRING }
        field { name: "dst" number: 2 type: TYPE_INT64 }
        field { name: "w" number: 3 type: TYPE_DOUBLE }
        field { name: "ts" number: 4 type: TYPE_MESSAGE type_name: ".google.protobuf.Timestamp" }
        field { name: "op" number: 5 type: TYPE_ENUM type_name: ".shop.Op" }
        %s
    } }
"""


def protobuf(registry: SchemaRegistryClient, conf: dict[str, Any], evolved: bool) -> Any:
    pool = descriptor_pool.DescriptorPool()
    pool.AddSerializedFile(timestamp_pb2.DESCRIPTOR.serialized_pb)
    for text in OP_PROTO, EDGE_PROTO % ('field { name: "note" number: 6 type: TYPE_STRING }' if evolved else ""):
        pool.Add(text_format.Parse(text, descriptor_pb2.FileDescriptorProto()))
    edge = message_factory.GetMessageClass(pool.FindMessageTypeByName("shop.Events.Edge"))
    serializer = ProtobufSerializer(edge, registry, conf)
    return lambda e, context: serializer(edge(**e | {"ts": instant(e), "op": "OP_" + e["op"].upper()}), context)


def message(value: bytes, headers: Any = ()) -> Message:
    def text(data: bytes) -> str:
        return base64.b64encode(data).decode()

    return {"value": text(value), "headers": [{"key": key, "value": text(data)} for key, data in headers]}


def framed(url: str, topic: str, encoding: Encoding, conf: dict[str, Any], events: list[Event]) -> list[Message]:
    registry = SchemaRegistryClient({"url": url})
    serializers = [encoding(registry, dict(conf), evolved) for evolved in (False, True)]
    messages = []
    for i, event in enumerate(events):
        context = SerializationContext(topic, MessageField.VALUE, [])
        messages.append(message(serializers[2 * i // len(events)](event, context), context.headers))
    return messages


def arrow(events: list[Event], new_writer: Any, compression: str | None) -> list[Message]:
    names = pa.dictionary(pa.int32(), pa.string())
    schema = pa.schema(
        {"op": names, "src": pa.large_string(), "dst": pa.int64(), "w": pa.float32(), "ts": pa.timestamp("ms")}
    )
    messages = []
    for start in range(0, len(events), 50):
        sink = pa.BufferOutputStream()
        with new_writer(sink, schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
            writer.write_table(pa.Table.from_pylist(events[start : start + 50], schema), max_chunksize=20)
        messages.append(message(sink.getvalue().to_pybytes()))
    return messages


def main() -> None:
    events = json.load(sys.stdin)
    topics = {
        "arrow.stream": arrow(events, pa.ipc.new_stream, None),
        "arrow.zstd": arrow(events, pa.ipc.new_stream, "zstd"),
        "arrow.file": arrow(events, pa.ipc.new_file, "lz4"),
    }
    encodings: dict[str, Encoding] = {
        "avro": avro,
        "protobuf": protobuf,
        "confluent": json_schema,
        "debezium": debezium_avro,
    }
    for name, encoding in encodings.items():
        for place, conf in ("prefix", {}), ("header", {"schema.id.serializer": header_schema_id_serializer}):
            topics[f"{name}.{place}"] = framed(sys.argv[1], name, encoding, conf, events)
    json.dump(topics, sys.stdout)


if __name__ == "__main__":
    main()
