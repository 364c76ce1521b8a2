vim.filetype.add({ extension = { rules = "refute", ott = "ott" } })
vim.api.nvim_create_autocmd("FileType", {
  pattern = { "refute", "ott" },
  callback = function()
    vim.lsp.start({ name = "refute", cmd = { "refute", "lsp" }, root_dir = vim.fn.getcwd() })
  end,
})
