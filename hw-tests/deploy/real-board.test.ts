import { onTestFinished, test } from "vitest";
import { connect } from "../../firmware-host/protocol/board.js";
import { checkBoard } from "./checks.js";

const { ROMLET_PORT: port = "", ROMLET_BAUD: baudRate = "115200" } = process.env;

test.skipIf(port === "")("the board on ROMLET_PORT passes the board checks, which replace its model", async () => {
  const board = await connect(port, { baudRate: Number(baudRate), timeout: 15_000 });
  onTestFinished(() => board.close());
  await checkBoard(board);
});
