// Prints what is published on some Redis channels, and subscribes again whenever the connection is lost.
// Redis keeps no message for a subscriber that is away.
//
//   npx tsx examples/redis-subscriber.ts PORT_OR_SOCKET CHANNEL...
import { reconnect } from "framehandle";
import { connect } from "framehandle/node";
import { isRespReply, resp, RespError, RespPush } from "framehandle/protocols";

const [where = "6379", ...channels] = process.argv.slice(2);
const address = /^\d+$/.test(where) ? { port: Number(where) } : { path: where };
const format = resp({ invalid: "replace" });

const link = reconnect(({ signal }) => connect({ ...address, signal, keepAlive: true }), {
  async setup(handle) {
    const redis = handle.channel(format, { isReply: isRespReply, inOrder: true, replyTimeout: 5000 });
    const replies = await Promise.all([redis.request(["HELLO", 3]), redis.request(["SUBSCRIBE", ...channels])]);
    for (const reply of replies) if (reply instanceof RespError) throw reply;
    console.log("Subscribed");
    return redis;
  },
  onError: (error) => console.error("%O", String(error)),
});
process.once("SIGINT", () => void link.close());

for await (const push of link.frames((redis) => redis)) {
  // %O escapes control characters in what others have published.
  if (push instanceof RespPush && push.kind === "message") console.log("%O: %O", ...push.data);
}
