// A module of ours, because a bundle's `import()` of a CommonJS package has no named exports.
export { defaultProvider } from "@aws-sdk/credential-provider-node";
