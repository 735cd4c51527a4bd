//! Logging in with a bot password. The session is in the cookies of the connection.

use std::sync::PoisonError;

use serde_json::Value;
use url::Url;

use crate::credentials::Bot;
use crate::http::Kind;
use crate::reply::quoted;
use crate::{Error, Wikibase};

const HOW_TO_LOG_IN: &str = "; the wiki is private: to log in, set WSHEX_WIKIBASE to its address, and either \
    WSHEX_TOKEN to an OAuth token, or WSHEX_USER and WSHEX_PASSWORD to a bot password";

impl Wikibase {
    /// Logs in, if `url` is on the wiki and there is a bot password that has not been tried.
    pub(crate) fn log_in_for(&self, url: &Url) -> Result<(), Error> {
        let credentials = &self.http.credentials;
        let Some(bot) = &credentials.bot else { return Ok(()) };
        if !credentials.are_for(url) {
            return Ok(());
        }
        let mut login = self.login.lock().unwrap_or_else(PoisonError::into_inner);
        // A wrong password is not tried again, since the wiki would lock the account out.
        if let Some(outcome) = &*login {
            return outcome.clone();
        }
        let reply = self.send_login(bot)?;
        let outcome = self.read_login(bot, &reply["login"]);
        *login = Some(outcome.clone());
        outcome
    }

    /// Makes the next request log in anew, and says whether there was a session.
    pub(crate) fn forget_session(&self) -> bool {
        let mut login = self.login.lock().unwrap_or_else(PoisonError::into_inner);
        login.take_if(|outcome| outcome.is_ok()).is_some()
    }

    /// What to add to the message of a wiki that will not be read.
    pub(crate) fn login_advice(&self) -> &'static str {
        if self.http.credentials.has_login() {
            "; this login has no right to read the wiki"
        } else {
            HOW_TO_LOG_IN
        }
    }

    fn send_login(&self, bot: &Bot) -> Result<Value, Error> {
        let answer = self.call_home(&[("action", "query"), ("meta", "tokens"), ("type", "login")])?;
        let body = answer.map_err(|error| self.refusal(&error))?;
        let reply: Value = serde_json::from_slice(&body).unwrap_or_default();
        let Some(token) = reply["query"]["tokens"]["logintoken"].as_str() else {
            return Err(Error::new(format_args!("{} gives no token to log in with", self.name())));
        };
        let parameters =
            [("action", "login"), ("lgname", &bot.user), ("lgpassword", &bot.password), ("lgtoken", token)];
        let answer = self.call_at(self.home(), &parameters, Kind::Login)?;
        let body = answer.map_err(|error| self.refusal(&error))?;
        Ok(serde_json::from_slice(&body).unwrap_or_default())
    }

    fn read_login(&self, bot: &Bot, login: &Value) -> Result<(), Error> {
        if login["result"] == "Success" {
            return Ok(());
        }
        let reason = login["reason"].as_str().or(login["result"].as_str()).unwrap_or_default();
        let reason = quoted(&self.http.credentials.hide(reason));
        Err(Error::new(format_args!("{} refuses the login of {}{reason}", self.name(), bot.user)))
    }
}
