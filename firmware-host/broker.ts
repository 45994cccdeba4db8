import { randomBytes } from "node:crypto";
import type { IClientOptions, MqttClient } from "mqtt";
import { InputError, type Place } from "../compiler/input-error.js";
import { importOptional } from "../compiler/optional-package.js";
import { quote } from "../compiler/readers/text.js";

export interface Broker {
  /** Without credentials, so that messages can show it. */
  readonly address: string;
  readonly username?: string;
  readonly password?: string;
  readonly place?: Place;
}

export interface BrokerConnection {
  readonly client: MqttClient;
  /** How the first attempt ended: with nothing if it succeeded. The client tries again in any case. */
  readonly firstAttempt: Promise<{ readonly error: InputError; readonly refused: boolean } | undefined>;
}

const protocols = ["mqtt:", "mqtts:", "ws:", "wss:"];
/** The codes of MQTT 3.1.1 for a bad user or password, and for no authorisation. */
const refusals: unknown[] = [4, 5];

/** No message repeats the text: a URL that does not parse may have its password anywhere. */
export function parseBroker(text: string, place?: Place): Broker {
  try {
    const { protocol, host, pathname, search, hash, username, password } = new URL(text);
    const hasStrayPath = pathname.length > 1 && (protocol.startsWith("mqtt") || pathname.includes("@"));
    if (protocols.includes(protocol) && host !== "" && search + hash === "" && !hasStrayPath) {
      return {
        address: `${protocol}//${host}${pathname.length > 1 ? pathname : ""}`,
        username: decodeURIComponent(username) || undefined,
        password: decodeURIComponent(password) || (username && process.env.ROMLET_MQTT_PASSWORD) || undefined,
        place,
      };
    }
  } catch {
    // Reported below, without the parser's own message.
  }
  const form = "Write it as mqtt://host, mqtts://user:password@host:8883 or ws://host/path";
  throw new InputError(`the broker's URL is not valid. ${form}, and / ? # % in a password as %2F %3F %23 %25.`, place);
}

export function topicFault(topic: string): string | undefined {
  if (/^[^+#\p{Cc}]{1,1000}$/u.test(topic)) return undefined;
  return `${quote(topic)} cannot be a topic. Name one in full, without + or #, in at most 1000 characters.`;
}

/** Starts a client that connects again by itself, and reports each loss and return once. */
export async function connectBroker(
  { address, username, password, place }: Broker,
  report: (message: string) => void,
  options: IClientOptions = {},
): Promise<BrokerConnection> {
  const { connect } = await importOptional<typeof import("mqtt")>("mqtt", "MQTT");
  const client = connect(address, {
    username,
    password,
    clientId: `romlet${randomBytes(8).toString("hex")}`,
    // A session that the broker kept would deliver old readings as new.
    clean: true,
    keepalive: 10,
    connectTimeout: 10_000,
    reconnectPeriod: 500,
    reconnectOnConnackError: true,
    ...options,
  });
  const firstAttempt: BrokerConnection["firstAttempt"] = new Promise((resolve) => {
    const fail = (reason: string, refused = false): void => {
      const cure = refused ? "Check the user and password." : "Check its address, and that it runs.";
      resolve({ refused, error: new InputError(`cannot connect to ${address}: ${reason}. ${cure}`, place) });
    };
    client.once("connect", () => resolve(undefined));
    client.once("close", () => fail("it closed the connection"));
    client.on("error", (error) => {
      const code = "code" in error ? error.code : undefined;
      fail(error.message || String(code), refusals.includes(code));
    });
  });
  let isUp: boolean | undefined;
  client.on("connect", () => {
    if (isUp === false) report(`${address} is connected.`);
    isUp = true;
  });
  client.on("close", () => {
    if (isUp && !client.disconnecting) report(`Lost ${address}. Trying again.`);
    isUp = false;
  });
  return { client, firstAttempt };
}
