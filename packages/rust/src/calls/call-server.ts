import { runHelper } from "@cache-presets/core";
import * as v from "valibot";
import { Settings } from "./messages.ts";
import { CallService } from "./service.ts";

await runHelper(({ settings, ...helper }) => new CallService(v.parse(Settings, settings), helper));
