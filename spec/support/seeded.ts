// Makes fast-check draw the same cases on every run. `PROPERTY_SEED` changes them.
import fc from "fast-check";

fc.configureGlobal({ seed: Number(process.env.PROPERTY_SEED ?? 1) });
