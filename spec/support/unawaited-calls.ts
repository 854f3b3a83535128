// A program that fails handles under calls that nobody awaits, and prints which rejections went unhandled.
import { pair } from "framehandle";

const unhandled: string[] = [];
process.on("unhandledRejection", (error: Error) => unhandled.push(error.name));
process.on("exit", () => console.log(`unhandled: ${unhandled.sort().join(", ")}`));

const HOUR = 3_600_000;

for (const ending of ["peer destroys", "peer closes", "destroy", "close", "idle", "short body"]) {
  const [near, far] = pair({ highWaterMark: 4, idleTimeout: HOUR, readTimeout: HOUR, writeTimeout: HOUR });
  const callEverything = () => {
    void near.read();
    void near.peek();
    void near.frames().next();
    void near.body(1).next();
    void near.write("line", "more than the other side takes");
    void near.writeAll("line", ["a"]);
    void near.flush();
    void near.end();
  };
  if (ending === "short body") void near.writeBody(8, ["AAAA"]);
  callEverything();
  if (ending === "peer destroys") far.destroy();
  if (ending === "peer closes") void far.close();
  if (ending === "destroy") near.destroy(new TypeError("enough"));
  if (ending === "close") void near.close({ timeout: 1 });
  if (ending === "idle") near.setIdleTimeout(1);
  void near.closed.then(callEverything);
}

// Faults in the program itself must not pass in silence.
const [handle] = pair();
void handle.write("line", "two\nlines");
void handle.write("no such format" as never, "x" as never);
