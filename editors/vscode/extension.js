const { env, window, workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

async function activate() {
  const command = workspace.getConfiguration("cbadsl").get("command");
  const spanish = env.language.startsWith("es");
  const server = { command, args: ["lsp", "--lang", spanish ? "es" : "en"] };
  client = new LanguageClient("cbadsl", "cbadsl", server, { documentSelector: [{ language: "stock" }] });
  try {
    await client.start();
  } catch {
    window.showErrorMessage(
      spanish
        ? `No se pudo iniciar "${command} lsp". Instale cbadsl, o indique su ruta en la opción cbadsl.command.`
        : `"${command} lsp" could not be started. Install cbadsl, or give its path in the setting cbadsl.command.`,
    );
  }
}

function deactivate() {
  return client?.isRunning() ? client.stop() : undefined;
}

module.exports = { activate, deactivate };
