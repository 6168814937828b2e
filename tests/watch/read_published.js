// Reads every variable of a plant from the published server with node-opcua, and tries to change things.
//
//   node read_published.js URL PLANT PKI_FOLDER USERNAME PASSWORD
//
// It prints one line that starts with "@".
const ua = require("node-opcua");

const [url, plant, pki, userName, password] = process.argv.slice(2);

async function variablesUnder(session, nodeId) {
  const { references } = await session.browse({ nodeId, referenceTypeId: "HierarchicalReferences", includeSubtypes: true, resultMask: 63 });
  const found = [];
  for (const each of references) {
    const isVariable = each.nodeClass === ua.NodeClass.Variable;
    found.push(...(isVariable ? [each.nodeId] : await variablesUnder(session, each.nodeId)));
  }
  return found;
}

async function main() {
  const client = ua.OPCUAClient.create({
    securityMode: ua.MessageSecurityMode.SignAndEncrypt,
    securityPolicy: ua.SecurityPolicy.Basic256Sha256,
    connectionStrategy: { maxRetry: 0 },
    clientCertificateManager: new ua.OPCUACertificateManager({
      rootFolder: pki,
      automaticallyAcceptUnknownCertificate: true,
    }),
  });
  await client.connect(url);
  const refusal = (identity) => client.createSession(identity).then(() => null, (error) => error.message);
  const strangers = [await refusal(undefined), await refusal({ userName, password: "wrong" })];
  const session = await client.createSession({ userName, password });
  const index = (await session.readNamespaceArray()).indexOf("urn:cems");
  const nodes = await variablesUnder(session, `ns=${index};s=${plant}`);
  const read = (attributeId) => session.read(nodes.map((nodeId) => ({ nodeId, attributeId })));
  const values = await read(ua.AttributeIds.Value);
  const types = await read(ua.AttributeIds.DataType);
  const writes = await session.write(
    nodes.map((nodeId, place) => ({ nodeId, attributeId: ua.AttributeIds.Value, value: { value: values[place].value } })),
  );
  const points = nodes.map((node, place) => [
    node.value,
    [values[place].value.value, values[place].statusCode.name, ua.DataType[types[place].value.value.value]],
  ]);
  console.log("@" + JSON.stringify({ points: Object.fromEntries(points), writes: writes.map((code) => code.name), strangers }));
  await session.close();
  await client.disconnect();
}

main().then(
  () => process.exit(0),
  (error) => {
    console.error(error);
    process.exit(1);
  },
);
