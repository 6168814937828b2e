// A node-opcua server with security and history.
//
//   node opcua_server.js PORT PKI_FOLDER
//
// It takes one JSON command a line on standard input, and answers each with a line that starts with "@".
const fs = require("node:fs");
const path = require("node:path");
const readline = require("node:readline");
const ua = require("node-opcua");

const [port, pki] = process.argv.slice(2);
const answer = (document) => console.log("@" + JSON.stringify(document));
const trustStore = (name) =>
  new ua.OPCUACertificateManager({
    rootFolder: path.join(pki, name),
    automaticallyAcceptUnknownCertificate: false,
  });

async function main() {
  const trusted = { application: trustStore("application"), user: trustStore("user") };
  const server = new ua.OPCUAServer({
    port: Number(port),
    host: "127.0.0.1",
    hostname: "127.0.0.1",
    serverCertificateManager: trusted.application,
    userCertificateManager: trusted.user,
    securityModes: [ua.MessageSecurityMode.Sign, ua.MessageSecurityMode.SignAndEncrypt],
    securityPolicies: [
      ua.SecurityPolicy.Basic256Sha256,
      ua.SecurityPolicy.Aes128_Sha256_RsaOaep,
      ua.SecurityPolicy.Aes256_Sha256_RsaPss,
    ],
    allowAnonymous: false,
    userManager: { isValidUser: (name, password) => name === "collector" && password === "sésamo" },
    serverCapabilities: { operationLimits: { maxNodesPerRead: 10 } },
  });
  await server.initialize();
  const space = server.engine.addressSpace;
  const namespace = space.registerNamespace("urn:test:dcs");
  const folder = namespace.addFolder(space.rootFolder.objects, { browseName: "Kiln" });

  function variable(name, type, history) {
    const found = namespace.findNode(`s=${name}`);
    if (found) return found;
    const made = namespace.addVariable({ organizedBy: folder, browseName: name, nodeId: `s=${name}`, dataType: type });
    if (history) space.installHistoricalDataNode(made, { maxOnlineValues: 100000 });
    return made;
  }

  const commands = {
    // Each record is [seconds since 1970 or null for now, value, status].
    set({ name, type, history, records }) {
      const node = variable(name, type, history);
      for (const [seconds, value, status] of records) {
        const stamp = seconds === null ? new Date() : new Date(seconds * 1000);
        node.setValueFromSource({ dataType: type, value }, ua.StatusCodes[status], stamp);
      }
    },
    trust: ({ store, file }) => trusted[store].trustCertificate(fs.readFileSync(file)),
    sessions: () => server.currentSessionCount,
  };

  await server.start();
  answer({ certificate: server.getCertificate().toString("base64") });
  for await (const line of readline.createInterface({ input: process.stdin })) {
    const request = JSON.parse(line);
    answer({ result: (await commands[request.command](request)) ?? null });
  }
  process.exit(0);
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
