import { suites } from "../../vitest.base.ts";

export default suites({
  short: ["**/*"],
  except: [
    "report",
    "signing",
    "stored-format",
    "times",
    "stores/{bundled,contract,faults,github-format-1,github-oracle,recovery,sharing}",
    "stores/{oci,s3}*",
  ],
});
