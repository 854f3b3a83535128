import { type DemoFormatName, FORMATS } from "../protocol.js";
import { Connection } from "./connection.js";
import { byId, element } from "./dom.js";
import { clearLog, logNote, revealLog } from "./log.js";
import { type Provocation, PROVOCATIONS } from "./provocations.js";

/** Filled in when the page is bundled. */
declare const BRIDGE_URL: string;

const SAMPLES = { text: "héllo, wire", json: '{"id":7,"ok":true}' };

const input = byId<HTMLInputElement>("value");
const drafts = { ...SAMPLES };
let formatName: DemoFormatName = "netstring";
let current: Connection | undefined;
let lastAction: Promise<unknown> = Promise.resolve();

function showStatus(state: "Connecting" | "Connected" | "Disconnected"): void {
  const status = byId("status");
  status.textContent = status.dataset.state = state;
}

/** The connection for a format, which is made anew if the last one broke or had another format. */
async function connectionFor(name: DemoFormatName): Promise<Connection> {
  if (current?.usable && current.formatName === name) return current;
  await current?.handle.close();
  const connection = (current = new Connection(BRIDGE_URL, name));
  showStatus("Connecting");
  logNote("New connection. Its first line names the format.");
  if (await connection.greet()) showStatus("Connected");
  void connection.handle.ended.then(() => connection === current && showStatus("Disconnected"));
  return connection;
}

/** Runs the visitor's actions one at a time, so that each reply stands under its request. */
function act(action?: (connection: Connection) => Promise<unknown>): void {
  const name = formatName;
  lastAction = lastAction
    .then(() => connectionFor(name))
    .then((connection) => connection.usable && action?.(connection))
    .catch((error: unknown) => current?.report(error));
}

function provoke({ fault, run }: Provocation): void {
  revealLog();
  act(async (connection) => (!fault || (await connection.send(fault))) && run(connection));
}

function send(value: unknown): void {
  const provocation = PROVOCATIONS.find(({ fault }) => fault === value);
  if (provocation) provoke(provocation);
  else act(async (connection) => (await connection.send(value)) && connection.receive());
}

function showProblem(text: string): void {
  byId("problem").textContent = text;
  input.ariaInvalid = String(text !== "");
}

function submit(): void {
  try {
    send(FORMATS[formatName].carries === "json" ? JSON.parse(input.value) : input.value);
  } catch {
    showProblem(`This format carries JSON, such as ${SAMPLES.json}`);
  }
}

function choose(name: DemoFormatName): void {
  const { code, summary, carries } = FORMATS[(formatName = name)];
  byId("code").textContent = code;
  byId("summary").textContent = summary;
  byId("value-label").textContent = carries === "json" ? "Send JSON" : "Send text";
  input.value = drafts[carries];
  showProblem("");
  act();
}

for (const name of Object.keys(FORMATS) as DemoFormatName[]) {
  const radio = Object.assign(element("input", ""), { type: "radio", name: "format", checked: name === formatName });
  radio.addEventListener("change", () => choose(name));
  byId("formats").append(element("label", "", radio, name));
}

for (const provocation of PROVOCATIONS) {
  const button = element("button", "", element("span", "", provocation.label), element("code", "", provocation.error));
  button.addEventListener("click", () => provoke(provocation));
  byId("provocations").append(button);
}

input.addEventListener("input", () => {
  drafts[FORMATS[formatName].carries] = input.value;
  showProblem("");
});
byId("send").addEventListener("submit", (event) => {
  event.preventDefault();
  submit();
});
byId("clear").addEventListener("click", clearLog);

choose(formatName);
submit();
