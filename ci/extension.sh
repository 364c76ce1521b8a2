#!/usr/bin/env bash
# Packs the VS Code extension as editors/vscode/refute.vsix. It needs Node.js 20 or later.
set -euo pipefail
cd "$(dirname "$0")/../editors/vscode"

npm install --silent
npm run --silent package
