import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import { createRequire } from "node:module";
import type { AddressInfo } from "node:net";
import { InputError } from "../../compiler/input-error.js";
import type { StepResult } from "../../compiler/readers/results.js";
import { type Metadata, statusNames } from "../../runtime/index.js";
import { pageScript } from "./page-script.js";
import { pageMarkup, pageStyle } from "./page-style.js";

export interface LivePage {
  readonly url: string;
  /** Copies the result, and returns at once however slow the browsers are. */
  publish(result: StepResult): void;
  close(): Promise<void>;
}

const keptSteps = 1500;
const mostClients = 64;
const millisecondsBetweenUpdates = 50;
const loopbackHost = /^(?:localhost|127\.0\.0\.1|\[::1\])(?::\d+)?$/i;

const headers = {
  "cache-control": "no-store",
  "content-security-policy": "default-src 'self'; img-src data:; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
};

function pageFiles(): Map<string, { type: string; text: string }> {
  const uplot = (name: string): string =>
    readFileSync(createRequire(import.meta.url).resolve(`uplot/dist/${name}`), "utf8");
  return new Map([
    ["/", { type: "text/html", text: pageMarkup }],
    ["/page.css", { type: "text/css", text: `${uplot("uPlot.min.css")}\n${pageStyle}` }],
    ["/page.js", { type: "text/javascript", text: `${uplot("uPlot.iife.min.js")};\n${pageScript}` }],
  ]);
}

/** The latest results, and how far each browser has got. One that is slow misses steps and costs no memory. */
class Feed {
  readonly clients = new Map<ServerResponse, number>();
  private readonly ring: string[] = [];
  private count = 0;
  private timer?: NodeJS.Timeout;

  add({ step, status, inputs, values, bounds, errors = [] }: StepResult): void {
    const lists = [inputs, values, bounds, errors].map((list) => Array.from(list));
    this.ring[this.count++ % keptSteps] = JSON.stringify([step, status, ...lists]);
    this.timer ??= setTimeout(() => this.flush(), millisecondsBetweenUpdates);
  }

  join(client: ServerResponse): void {
    this.clients.set(client, 0);
    client.on("drain", () => this.update(client)).on("close", () => this.clients.delete(client));
    this.update(client);
  }

  flush(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    for (const client of this.clients.keys()) this.update(client);
  }

  private update(client: ServerResponse): void {
    const first = Math.max(this.clients.get(client) ?? this.count, this.count - keptSteps);
    if (client.writableNeedDrain || client.writableEnded || first === this.count) return;
    const rows = Array.from({ length: this.count - first }, (_, k) => this.ring[(first + k) % keptSteps]);
    this.clients.set(client, this.count);
    client.write(`data: [${rows.join(",")}]\n\n`);
  }
}

/** Serves a page with each value, its band, the inputs and the status, on loopback. Port 0 takes any free one. */
export async function servePage(metadata: Metadata, { port = 0 }: { readonly port?: number } = {}): Promise<LivePage> {
  const files = pageFiles();
  const feed = new Feed();
  const greeting = `retry: 1000\nevent: model\ndata: ${JSON.stringify({ metadata, statusNames, keptSteps })}\n\n`;

  const answer = (request: IncomingMessage, response: ServerResponse): unknown => {
    const start = (code: number, type = "text/plain"): ServerResponse =>
      response.writeHead(code, { ...headers, "content-type": `${type}; charset=utf-8` });
    // A foreign site can point its own name at 127.0.0.1, but cannot change the name that the browser then sends.
    if (!loopbackHost.test(request.headers.host ?? "")) return start(403).end("Open this page as localhost.\n");
    if (request.method !== "GET") return start(405).end("This page can only be read.\n");
    const [path] = (request.url ?? "/").split("?");
    const file = files.get(path);
    if (file) return start(200, file.type).end(file.text);
    if (path !== "/events") return start(404).end("There is no such page.\n");
    if (feed.clients.size >= mostClients) return start(503).end(`Over ${mostClients} pages are open. Close one.\n`);
    start(200, "text/event-stream").write(greeting);
    return feed.join(response);
  };

  const server = createServer(answer);
  try {
    await once(server.listen(port, "127.0.0.1"), "listening");
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    const reason = code === "EADDRINUSE" ? "it is in use" : message;
    throw new InputError(`cannot serve the page on port ${port}: ${reason}. Choose another, or 0 for any free one.`);
  }
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/`,
    publish: (result) => feed.add(result),
    close: async () => {
      feed.flush();
      for (const client of feed.clients.keys()) client.end();
      const closed = new Promise((resolve) => server.close(resolve));
      setImmediate(() => server.closeAllConnections());
      await closed;
    },
  };
}
