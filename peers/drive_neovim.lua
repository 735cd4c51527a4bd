-- Runs inside Neovim, in the folder that drive_neovim.py makes. It works as a user does, through Neovim's own commands.

local command = { vim.env.WSHEX, "lsp", "--stdio", "--offline", "--label-file", "labels.store" }
local is_modern = vim.fn.has("nvim-0.11") == 1
local failures = 0
local exit_code

local function say(line)
  io.stdout:write(line .. "\n")
end

local function wait_for(what, is_true)
  assert(vim.wait(20000, is_true, 20), "gave up waiting for " .. what)
end

local function expect(found, wanted)
  assert(vim.deep_equal(found, wanted), "wanted " .. vim.inspect(wanted) .. ", but found " .. vim.inspect(found))
end

local function lines(buffer)
  return vim.api.nvim_buf_get_lines(buffer or 0, 0, -1, false)
end

local function on_exit(code)
  exit_code = code
end

-- Each is the set-up of docs/editors.md.
if is_modern then
  vim.filetype.add({ extension = { wshex = "wshex", shex = "wshex", rules = "wshex" } })
  vim.lsp.config("wshex", { cmd = command, filetypes = { "wshex" }, root_markers = { ".git" }, on_exit = on_exit })
  vim.lsp.enable("wshex")
  vim.lsp.inlay_hint.enable()
else
  local client = vim.lsp.start_client({ name = "wshex", cmd = command, root_dir = vim.fn.getcwd(), on_exit = on_exit })
  vim.api.nvim_create_autocmd({ "BufRead", "BufNewFile" }, {
    pattern = { "*.wshex", "*.shex", "*.rules" },
    callback = function(event)
      vim.lsp.buf_attach_client(event.buf, client)
    end,
  })
end

local function clients()
  return is_modern and vim.lsp.get_clients({ bufnr = 0 }) or vim.lsp.buf_get_clients(0)
end

-- Goes to a file, and to the first place where it has some text.
local function visit(name, text)
  vim.cmd(vim.fn.bufloaded(name) == 1 and "buffer " .. name or "edit " .. name)
  wait_for("the server", function()
    local _, client = next(clients())
    return client ~= nil and client.initialized == true
  end)
  vim.fn.cursor(1, 1)
  assert(vim.fn.search("\\V" .. (text or ""), "c") > 0, "the text is not in " .. name)
end

local function wait_for_diagnostics(count, buffer)
  wait_for(count .. " diagnostics", function()
    return #vim.diagnostic.get(buffer or 0) == count
  end)
  return vim.diagnostic.get(buffer or 0)
end

local function check(name, run)
  local passed, cause = pcall(run)
  say((passed and "ok       " or "FAILED   ") .. name .. (passed and "" or ": " .. tostring(cause)))
  failures = failures + (passed and 0 or 1)
end

local function check_if_modern(name, run)
  if is_modern then
    check(name, run)
  else
    say("skipped  " .. name .. ": this takes Neovim 0.11")
  end
end

-- Neovim would mix its own messages into the report.
vim.o.showmode = false
vim.opt.shortmess:append("c")

local version = vim.version()
say(("Neovim %d.%d.%d"):format(version.major, version.minor, version.patch))

check("diagnostics follow the typing, after an emoji and with CRLF", function()
  visit("people.wshex", "lace> ;")
  expect(vim.bo.fileformat, "dos")
  vim.cmd("normal! x")
  local diagnostic = wait_for_diagnostics(1)[1]
  local underlined = lines()[diagnostic.lnum + 1]:sub(diagnostic.col + 1, diagnostic.end_col)
  expect(underlined:match("^@?(.*)"), "<Pace>")
  vim.cmd("normal! il")
  wait_for_diagnostics(0)
end)

check("hover", function()
  visit("people.wshex", "P19")
  local shown = ""
  wait_for("a window with the description", function()
    vim.lsp.buf.hover()
    vim.wait(200)
    for _, window in ipairs(vim.api.nvim_list_wins()) do
      if vim.api.nvim_win_get_config(window).relative ~= "" then
        shown = table.concat(lines(vim.api.nvim_win_get_buf(window)), "\n")
        vim.api.nvim_win_close(window, true)
      end
    end
    return shown:find("where someone was born") ~= nil
  end)
  assert(shown:find("place of birth") and shown:find("wikibase%-item"), shown)
end)

check_if_modern("inlay hints", function()
  visit("people.wshex")
  wait_for("two hints", function()
    return #vim.lsp.inlay_hint.get({ bufnr = 0 }) == 2
  end)
  local before = {}
  for _, hint in ipairs(vim.lsp.inlay_hint.get({ bufnr = 0 })) do
    -- Neovim has turned the position into bytes.
    local position = hint.inlay_hint.position
    before[hint.inlay_hint.label] = lines()[position.line + 1]:sub(1, position.character):match("%S+$")
  end
  expect(before, { ["place of birth"] = ":P19", human = ":Q5" })
end)

check_if_modern("semantic tokens", function()
  visit("people.wshex", "P19")
  local token
  wait_for("a token", function()
    token = (vim.lsp.semantic_tokens.get_at_pos() or {})[1]
    return token ~= nil
  end)
  expect({ token.type, lines()[token.line + 1]:sub(token.start_col + 1, token.end_col) }, { "property", ":P19" })
end)

check("definition in an import", function()
  visit("people.wshex", "Place> ;")
  vim.lsp.buf.definition()
  wait_for("the jump", function()
    return vim.fn.expand("%:t") == "places.wshex"
  end)
  expect(vim.fn.line("."), 2)
end)

check("references", function()
  visit("places.wshex", "Place>")
  vim.lsp.buf.references()
  wait_for("the list", function()
    return #vim.fn.getqflist() > 0
  end)
  vim.cmd("cclose")
  local places = vim.tbl_map(function(item)
    return vim.fn.fnamemodify(vim.fn.bufname(item.bufnr), ":t") .. ":" .. item.lnum
  end, vim.fn.getqflist())
  table.sort(places)
  expect(places, { "people.wshex:3", "places.wshex:2" })
end)

check("an unsaved import counts", function()
  visit("places.wshex")
  vim.fn.setline(2, "<Town> {}")
  wait_for_diagnostics(1, vim.fn.bufnr("people.wshex"))
  vim.fn.setline(2, "<Place> {}")
  wait_for_diagnostics(0, vim.fn.bufnr("people.wshex"))
end)

check("a fix as a code action", function()
  visit("prefix.shex", "wdt")
  wait_for_diagnostics(1)
  vim.ui.select = function(items, _, choose)
    choose(items[1], 1)
  end
  vim.lsp.buf.code_action()
  wait_for_diagnostics(0)
  expect(lines()[1], "PREFIX wdt: <http://www.wikidata.org/prop/direct/>")
end)

check("formatting", function()
  visit("untidy.rules")
  local format = is_modern and vim.lsp.buf.format or vim.lsp.buf.formatting
  format()
  wait_for("the new layout", function()
    return #lines() > 1
  end)
  expect(lines(), { "<r> IF {", "  ?x :P19 ?y", "} THEN {", "  ?y :P19 ?x", "}" })
end)

-- Types a word at the end of a new line, and takes the first offer of Neovim's menu, which has filtered them.
local function complete(word)
  vim.bo.omnifunc = "v:lua.vim.lsp.omnifunc"
  vim.o.completeopt = "menuone,noinsert"
  local timer = vim.loop.new_timer()
  local rounds = 0
  local function take_offer()
    rounds = rounds + 1
    if not timer:is_closing() and (vim.fn.pumvisible() == 1 or rounds > 400) then
      timer:close()
      vim.api.nvim_input("<C-y><Esc>")
    end
  end
  timer:start(50, 50, vim.schedule_wrap(take_offer))
  local keys = vim.api.nvim_replace_termcodes("o/*😀*/ " .. word .. "<C-x><C-o>", true, false, true)
  vim.api.nvim_feedkeys(keys, "tx!", false)
  return vim.fn.getline("."):match("%S+$")
end

check("completion of a keyword", function()
  visit("people.wshex", ":P31")
  expect(complete("Monol"), "MonolingualText")
end)

-- An older Neovim ignores `filterText`.
check_if_modern("completion of an id by its alias", function()
  visit("people.wshex", ":P31")
  expect(complete("birthpl"), ":P19")
  expect(complete(":birthpl"), ":P19")
end)

check("shutdown", function()
  -- Neovim still has requests to make about the last edit.
  vim.wait(1000)
  local _, client = next(clients())
  if is_modern then
    client:stop()
  else
    client.stop()
  end
  wait_for("the server to end", function()
    return exit_code ~= nil
  end)
  expect(exit_code, 0)
end)

vim.cmd(failures == 0 and "qall!" or "cquit")
