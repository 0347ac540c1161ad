import assert from "node:assert/strict";
import { test } from "node:test";
import fc from "fast-check";
import { stringify } from "yaml";
import { parseDocument } from "../../dist/support/document.js";
import { Schema } from "../../dist/support/schema.js";

const refusal = (message) => ({ name: "UsageError", message });
const VALUE = { name: "Größe", tol: 1e-8, dims: [10, 30] };
const TEXTS = {
  "a.json": '// mine\n{\n  "name": "Größe", /* why */\n  "tol": 1e-8,\n  "dims": [10, 30,],\n}\n',
  "a.yaml": "# mine\n---\nname: Größe # why\ntol: 1e-8\ndims: [10, 30,]\n",
};
const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\uFEFF${text}`),
  (text) => Buffer.from(text.replaceAll("\n", "\r\n")),
  (text) => Buffer.from(text.replaceAll("\n", "\r")),
  (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
  (text) => Buffer.from(text, "utf16le"),
];

test("JSON and YAML give the same value and places, however they were saved and named", () => {
  for (const [name, text] of Object.entries(TEXTS)) {
    for (const encode of ENCODINGS) {
      assert.deepEqual(parseDocument(encode(text), "config").value, VALUE);
      const document = parseDocument(encode(text), name);
      assert.deepEqual(document.value, VALUE);
      assert.equal(document.placeOf(["DIMS", 1, "absent"]), name === "a.json" ? "a.json:5:16" : "a.yaml:5:12");
    }
  }
});

test("any value survives both formats", () => {
  const property = fc.property(fc.jsonValue(), (value) => {
    const json = JSON.stringify(value);
    assert.equal(JSON.stringify(parseDocument(json, "a.json").value), json);
    assert.equal(JSON.stringify(parseDocument(stringify(value), "a.yaml").value), json);
  });
  fc.assert(property, { seed: 1 });
});

test("what cannot be read is refused with the file, the place and the cause", () => {
  const faults = [
    ["a.json", '{\n "a": 1\n "b": 2}', /^a\.json:3:2: expected a comma/],
    ["a.json", '{"a": [1, 2', /^a\.json:1:12: the file ends too soon/],
    ["a.json", "{'a': 1}", /^a\.json:1:2: .*double quotes/],
    ["a.json", '{"a": "C:\\data"}', /backslash/],
    ["a.json", '{"a": 1, "a": 2}', /^a\.json:1:10: the key "a" appears twice/],
    ["a.json", " \n", /^a\.json is empty/],
    ["a.json", "[".repeat(1e5), /^Cannot parse a\.json/],
    ["a.json", Buffer.from('{\n"a": "Größe"}', "latin1"), /^a\.json:2:9: .*Save the file as UTF-8/],
    ["a.yaml", "a:\n\t- 1\n", /^a\.yaml:2:1: .*Tabs/],
    ["a.yaml", "a: 1\na: 2\n", /^a\.yaml:2:1: .*unique/],
    ["a.yaml", "a: 1\n---\na: 2\n", /second YAML document/],
    ["a.yaml", "a: &x [*x]\n", /^Cannot parse a\.yaml/],
  ];
  for (const [name, content, pattern] of faults) assert.throws(() => parseDocument(content, name), refusal(pattern));
});

const schema = new Schema({
  type: "object",
  additionalProperties: false,
  required: ["runs"],
  properties: {
    runs: { $ref: "#/definitions/count" },
    successTol: { type: "number" },
    dims: { type: "array", items: { $ref: "#/definitions/count" } },
    instance: { anyOf: [{ enum: ["official"] }, { type: "integer" }] },
    rotate: { type: "boolean" },
    label: { type: "string" },
    set: { type: "object" },
  },
  definitions: { count: { type: "integer", minimum: 1 } },
});
const check = (text) => schema.check(parseDocument(text, "c.yaml"));

test("a schema forgives what can mean only one thing, and leaves free text alone", () => {
  assert.deepEqual(
    check('RUNS: "12"\nsuccess_tol: "1e-8"\ndims: 30\ninstance: Official\nrotate: yes\nlabel: "1e3"\nset: {A_b: "1"}'),
    {
      runs: 12,
      successTol: 1e-8,
      dims: [30],
      instance: "official",
      rotate: true,
      label: "1e3",
      set: { A_b: "1" },
    },
  );
});

test("a schema's refusal has the place, the entry and the cause", () => {
  const faults = [
    ["rnus: 1", /^c\.yaml:1:1: rnus: unknown key\. Did you mean "runs"\? The keys are: runs, /],
    ["dims: 1", /the key "runs" is missing/],
    ["runs: 1\nRuns: 2", /given again as "Runs"/],
    ["runs: 1\nDims: [3, 0]", /^c\.yaml:2:11: dims\[1\]: it must be at least 1, but is 0\.$/],
    ["runs: 1,5", /runs: expected a whole number, but found "1,5"/],
    ["runs:", /but found nothing/],
    ["runs: 1\nsuccessTol: .nan", /expected a number, but found NaN/],
    [
      "runs: 1\ninstance: oficial",
      /expected a whole number or "official", but found "oficial"\. Did you mean "official"\?/,
    ],
    ["- 1", /^c\.yaml:1:1: expected a set of keys and values, but found a list/],
    ["runs: 1\n__proto__: {}", /__proto__: unknown key/],
  ];
  for (const [text, pattern] of faults) assert.throws(() => check(text), refusal(pattern));
});
