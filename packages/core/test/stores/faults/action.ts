import { runAction } from "../../../src/index.ts";
import { tiny } from "./preset.ts";

await runAction(tiny);
