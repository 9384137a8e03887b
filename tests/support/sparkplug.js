// Encodes a JSON list of Sparkplug payloads from standard input with Eclipse Tahu's own encoder.
const { get } = require("sparkplug-payload");
const proto = require("sparkplug-payload/lib/sparkplugPayloadProto").org.eclipse.tahu.protobuf.Payload;
const ARRAYS = { FloatArray: [30, Float32Array], DoubleArray: [31, Float64Array], Int16Array: [23, Int16Array] };

function encode(payload) {
  // This release has no array types, so they go in as bytes and get their data type afterwards.
  const metrics = payload.metrics.map((m) =>
    m.type in ARRAYS ? { ...m, type: "Bytes", value: Buffer.from(ARRAYS[m.type][1].from(m.value).buffer) } : m);
  const message = proto.decode(get("spBv1.0").encodePayload({ ...payload, metrics }));
  payload.metrics.forEach((m, i) => {
    if (m.type in ARRAYS) message.metrics[i].datatype = ARRAYS[m.type][0];
    if (m.name === undefined) delete message.metrics[i].datatype;
  });
  return Buffer.from(proto.encode(message).finish()).toString("base64");
}

console.log(JSON.stringify(JSON.parse(require("fs").readFileSync(0)).map(encode)));
