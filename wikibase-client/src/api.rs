//! MediaWiki's action API, whose errors come with status 200.

use serde::Deserialize;
use url::Url;

use crate::address::authority;
use crate::http::{Kind, Request, back_off};
use crate::{Error, Wikibase};

#[derive(Deserialize)]
pub(crate) struct ApiError {
    #[serde(default)]
    pub code: String,
    #[serde(default)]
    info: String,
    pub id: Option<String>,
}

#[derive(Deserialize)]
struct Envelope {
    error: Option<ApiError>,
}

#[derive(Clone)]
pub(crate) struct SiteInfo {
    pub concept_uri: Option<String>,
    pub endpoint: Option<String>,
}

/// The body of a reply, or the error that it holds.
pub(crate) type Answer = Result<Vec<u8>, ApiError>;

impl ApiError {
    pub fn needs_login(&self) -> bool {
        self.code == "readapidenied"
    }
}

impl Wikibase {
    pub(crate) fn refusal(&self, error: &ApiError) -> Error {
        self.refusal_by(self.home(), error)
    }

    pub(crate) fn refusal_by(&self, api: &Url, error: &ApiError) -> Error {
        let credentials = &self.http.credentials;
        let advice = if error.needs_login() && credentials.are_for(api) { self.login_advice() } else { "" };
        let info = credentials.hide(&error.info);
        Error::new(format_args!("{} answers with the error `{}`: {info}{advice}", authority(api), error.code))
    }

    /// Calls the wiki's own API, after logging in if there is a bot password.
    pub(crate) fn call(&self, parameters: &[(&str, &str)]) -> Result<Answer, Error> {
        self.log_in_for(self.home())?;
        let answer = self.call_home(parameters)?;
        // A session ends after a while.
        if answer.as_ref().is_err_and(ApiError::needs_login) && self.forget_session() {
            self.log_in_for(self.home())?;
            return self.call_home(parameters);
        }
        Ok(answer)
    }

    /// Finds the API with the first call.
    pub(crate) fn call_home(&self, parameters: &[(&str, &str)]) -> Result<Answer, Error> {
        if let Some(api) = self.api.get() {
            return self.call_at(api, parameters, Kind::Api);
        }
        for candidate in &self.candidates {
            match self.call_at(candidate, parameters, Kind::Api) {
                Err(error) if error.is_absent => {}
                answer => return answer.inspect(|_| _ = self.api.set(candidate.clone())),
            }
        }
        let tried: Vec<_> = self.candidates.iter().map(Url::path).collect();
        Err(Error::new(format_args!(
            "{} has no API at {}; give the whole address of its api.php",
            self.name(),
            tried.join(" or ")
        )))
    }

    pub(crate) fn call_at(
        &self,
        url: &Url,
        parameters: &[(&str, &str)],
        kind: Kind,
    ) -> Result<Answer, Error> {
        let (parameters, host) = (&[parameters, &[("format", "json")]].concat(), authority(url));
        let mut attempt = 0;
        loop {
            attempt += 1;
            let reply = self.http.fetch(&Request { url, parameters, kind })?;
            match serde_json::from_slice::<Envelope>(&reply.body) {
                Ok(Envelope { error: Some(error) })
                    if ["maxlag", "ratelimited"].contains(&error.code.as_str()) =>
                {
                    back_off(
                        attempt,
                        reply.retry_after,
                        &format!("{host} answers with the error `{}`", error.code),
                    )?;
                }
                Ok(Envelope { error }) => return Ok(error.map_or(Ok(reply.body), Err)),
                Err(_) if reply.is_html => {
                    return Err(Error::absent(format_args!("{host} answers with a web page, not with JSON")));
                }
                Err(error) if error.is_eof() && attempt == 1 => {}
                Err(error) => {
                    return Err(Error::new(format_args!(
                        "the reply of {host} cannot be read: {}",
                        reply.cut.unwrap_or(error.to_string())
                    )));
                }
            }
        }
    }

    pub(crate) fn site_info(&self) -> Result<&SiteInfo, Error> {
        let ask = || {
            let is_sound = |body: &[u8]| serde_json::from_slice::<serde_json::Value>(body).is_ok();
            let body = self.cache.get_or("siteinfo.json", is_sound, || {
                self.call(&[("action", "query"), ("meta", "siteinfo")])?.map_err(|error| self.refusal(&error))
            })?;
            let reply: serde_json::Value = serde_json::from_slice(&body).unwrap_or_default();
            let setting = |name: &str| reply["query"]["general"][name].as_str().map(str::to_owned);
            Ok(SiteInfo {
                concept_uri: setting("wikibase-conceptbaseuri"),
                endpoint: setting("wikibase-sparql"),
            })
        };
        self.site_info.get_or_init(ask).as_ref().map_err(Error::clone)
    }
}
