// A Modbus RTU master that reads holding registers, on a line with noise and devices that may not answer.
//
//   const bus = openModbus(new SerialPort({ path: "/dev/ttyUSB0", baudRate: 9600 }));
//   console.log(await bus.readRegisters(1, 0, 2));
import type { Duplex } from "node:stream";
import crc16modbus from "crc/calculators/crc16modbus";
import { lengthPrefixed, open, struct, within } from "framehandle";
import { array, checksummed, variant } from "framehandle/binary";

const crc = { type: "u16le", compute: crc16modbus } as const;
const registers = within(lengthPrefixed({ prefix: "u8" }), array("u16be", "rest"));
const result = variant({ tag: "u8", cases: { registers: [3, registers], exception: [0x83, "u8"] } });
const read = within("message", checksummed({ ...crc, payload: struct({ unit: "u8", result }) }));
const write = checksummed({ ...crc, format: struct({ unit: "u8", code: "u8", address: "u16be", count: "u16be" }) });

export interface ModbusMaster {
  readRegisters(unit: number, address: number, count: number): Promise<number[]>;
  close(): Promise<void>;
}

/** A frame has no length: it ends at a silence of `messageGap` ms. The default allows for a USB adapter. */
export function openModbus(port: Duplex, { messageGap = 20, replyTimeout = 1000 } = {}): ModbusMaster {
  const bus = open(port, { messageGap, maxFrameSize: 256 }).channel(
    { read, write },
    {
      maxInFlight: 1,
      replyTimeout,
      // A lost reply must not block the line. The price: one that is merely late may answer its unit's next request.
      forgetAbandoned: true,
      isReply: (reply, request) => reply.unit === request.unit,
      onBadFrame: (error) => console.warn(error.message),
    },
  );
  return {
    async readRegisters(unit, address, count) {
      const { result } = await bus.request({ unit, code: 3, address, count });
      if (result.type === "exception") throw new Error(`Unit ${unit} answered with exception ${result.value}`);
      return result.value;
    },
    close: () => bus.close(),
  };
}
