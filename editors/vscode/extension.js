const os = require("os");
const vscode = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

async function start() {
  await client?.stop();
  const trusted = vscode.workspace.isTrusted;
  const command = vscode.workspace.getConfiguration("refute").get("command");
  // Windows looks for a program in the current folder first.
  const options = trusted ? {} : { cwd: os.homedir() };
  client = new LanguageClient(
    "refute",
    "Refute",
    { command, args: ["lsp"], options },
    { documentSelector: ["rules", "ott"], initializationOptions: { trusted } },
  );
  await client.start();
}

exports.activate = (context) => {
  context.subscriptions.push(
    vscode.workspace.onDidGrantWorkspaceTrust(start),
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration("refute") && start()),
  );
  return start();
};

exports.deactivate = () => client?.stop();
