import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { findProgram } from "./programs.js";

export const openssl = findProgram("openssl");

type Identity = { key: string; cert: string };
type Name = "server" | "named" | "client" | "stranger";

/**
 * Makes an authority and certificates before the enclosing suite: `server` for localhost and 127.0.0.1, `named` for
 * mail.test alone, `client`, and `stranger`, which signs itself.
 */
export function useCertificates() {
  let folder: string;
  const file = (name: string) => join(folder, name);
  const made = { file } as Record<Name, Identity> & { ca: string; file: typeof file };

  function make(name: string, subject: string, ...more: string[]): Identity {
    const request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2".split(" ");
    const output = ["-keyout", `${name}.key`, "-out", `${name}.crt`, "-subj", `/CN=${subject}`];
    execFileSync(openssl!, [...request, ...output, ...more], { cwd: folder, stdio: "pipe" });
    return { key: readFileSync(file(`${name}.key`), "utf8"), cert: readFileSync(file(`${name}.crt`), "utf8") };
  }

  beforeAll(() => {
    folder = mkdtempSync(join(tmpdir(), "framehandle-"));
    const signed = ["-CA", "ca.crt", "-CAkey", "ca.key", "-addext", "basicConstraints=CA:FALSE"];
    made.ca = make("ca", "Test authority").cert;
    made.server = make("server", "server", ...signed, "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1");
    made.named = make("named", "named", ...signed, "-addext", "subjectAltName=DNS:mail.test");
    made.client = make("client", "client", ...signed);
    made.stranger = make("stranger", "stranger");
  });
  afterAll(() => rmSync(folder, { recursive: true }));
  return made;
}
