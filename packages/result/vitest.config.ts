import { suites } from "../../vitest.base.ts";

export default suites({ short: ["*"], except: ["signing", "stored-format", "verdicts"] });
