// A PostgreSQL client for simple queries, on a server that asks for no password.
//
//   const db = await connectPostgres({ path: "/run/postgresql/.s.PGSQL.5432" }, "postgres");
//   for await (const row of db.query("select 1 as one")) console.log(row); // { one: "1" }
import { chunk, compose, delimited, lengthPrefixed, struct } from "framehandle";
import { array, constant, variant } from "framehandle/binary";
import { connect, type ConnectOptions } from "framehandle/node";
import { packet } from "framehandle/protocols";

const text = delimited({ delimiter: "\0", encoding: "utf-8" });
const cell = compose(function* (take) {
  const size = yield* take("i32be");
  return size < 0 ? null : yield* take("chunk", size, { encoding: "utf-8" });
});

// Each length counts its own four bytes.
const startup = packet({ adjust: -4, fields: { version: "u32be" }, payload: array(text, "rest") });
const query = packet({ header: { type: constant("Q") }, adjust: -4, payload: text });
const response = variant({
  tag: chunk({ size: 1, encoding: "latin1" }),
  body: lengthPrefixed({ adjust: -4 }),
  cases: {
    login: ["R", struct({ method: "u32be", details: "rest" })],
    columns: ["T", array(struct({ name: text, details: chunk({ size: 18 }) }), "u16be")],
    row: ["D", array(cell, "u16be")],
    error: ["E", array(text, "rest")],
    ready: ["Z", "u8"],
  },
  fallback: "rest",
});

/** The first letter of each field says what it is, and M is the message. */
const errorOf = (fields: string[]): Error => new Error(fields.find((field) => field[0] === "M")?.slice(1));

export interface Database {
  /** Gives rows as they arrive. A row past `maxFrameSize` fails its own query and no other. */
  query(sql: string): AsyncGenerator<Record<string, string | null>, void>;
  close(): Promise<void>;
}

export async function connectPostgres(options: ConnectOptions, user: string): Promise<Database> {
  const handle = await connect(options);
  const db = handle.channel({ read: response, write: query });
  try {
    await handle.write(startup, { version: 3 << 16, payload: ["user", user, "client_encoding", "UTF8", ""] });
    for (let message; (message = await db.read()).type !== "ready";) {
      if (message.type === "error") throw errorOf(message.value);
      if (message.type === "login" && message.value.method > 0) throw new Error("The server asks for a password");
    }
  } catch (error) {
    handle.destroy();
    throw error;
  }
  return {
    async *query(sql) {
      let names: string[] = [];
      for await (const { type, value } of db.replies({ payload: sql }, { until: ({ type }) => type === "ready" })) {
        if (type === "columns") names = value.map(({ name }) => name);
        if (type === "row") yield Object.fromEntries(names.map((name, index) => [name, value[index]]));
        if (type === "error") throw errorOf(value);
      }
    },
    close: () => db.close(),
  };
}
