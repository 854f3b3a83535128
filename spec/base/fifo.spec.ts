import fc from "fast-check";
import "../support/seeded.js";
import { Fifo } from "../../lib/base/fifo.js";

test("any mix of push, unshift and shift acts as an array would", () => {
  const steps = fc.array(fc.constantFrom("push", "unshift", "shift", "shift"), { maxLength: 100, size: "max" });
  const property = fc.property(steps, (script) => {
    const fifo = new Fifo<number>();
    const model: number[] = [];
    script.forEach((step, item) => {
      if (step === "shift") expect(fifo.shift()).toBe(model.shift());
      else for (const queue of [fifo, model]) queue[step](item);
    });
    expect(Array.from({ length: fifo.length + 1 }, (_, at) => fifo.at(at))).toEqual([...model, undefined]);
  });
  fc.assert(property, { seed: 1 });
});
