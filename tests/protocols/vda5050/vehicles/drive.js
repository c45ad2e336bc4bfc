// Starts unmodified virtual vehicles of vda-5050-lib: node drive.js BROKER_URL VEHICLES_JSON
// Each line on standard input sets their time lapse, and the end of the input ends them.
"use strict";
const readline = require("node:readline");
const { AgvController, VirtualAgvAdapter } = require("vda-5050-lib");

const [brokerUrl, vehicles] = process.argv.slice(2);
const adapters = [];

function rememberedAdapter(...parts) {
  adapters.push(new VirtualAgvAdapter(...parts));
  return adapters.at(-1);
}

for (const { serial, node, x, y, mapId, battery } of JSON.parse(vehicles)) {
  new AgvController(
    { manufacturer: "virtual", serialNumber: serial },
    { interfaceName: "uagv", vdaVersion: "2.0.0", transport: { brokerUrl } },
    { agvAdapterType: rememberedAdapter, publishVisualizationInterval: 0 },
    {
      initialPosition: { mapId, x, y, theta: 0, lastNodeId: node },
      initialBatteryCharge: battery,
      fullBatteryChargeTime: 0.1,
      timeLapse: 0.1,
      tickRate: 50,
    },
  ).start();
}

readline
  .createInterface({ input: process.stdin })
  .on("line", (line) => adapters.forEach((adapter) => (adapter.options.timeLapse = Number(line))))
  .on("close", () => process.exit());
