//! Who is calling, and what they may do.

use cerne_engine::error::{Code, Error, Result, excerpt};
use cerne_engine::market::Name;
use cerne_engine::{json, message};
use rand::RngExt;
use sha2::{Digest, Sha256};

use super::service::{ENGINE_VERSION, Service};
use crate::store::{Caller, DataVersion, Revision, Role, Store};

/// Stores a new key and returns it. It cannot be read back.
pub async fn create_key(store: &Store, holder: &Caller) -> Result<String> {
    if holder.name.starts_with('(') {
        return Err(Error::invalid(message!(
            key_name_in_brackets,
            "names in brackets stand for callers with no key; choose another",
            "nomes entre parênteses identificam quem chama sem chave; escolha outro",
        )));
    }
    let key = format!("cerne_{}", crate::hex(&rand::rng().random::<[u8; 32]>()));
    if store.add_key(holder, &Sha256::digest(&key)).await? {
        return Ok(key);
    }
    let message = message!(
        key_name_taken,
        "a key has been named {name}, and the records keep that name for it; choose another",
        "uma chave já recebeu o nome {name}, e os registros o mantêm para ela; escolha outro",
        name = excerpt(&holder.name),
    );
    Err(Error::new(Code::Conflict, message))
}

/// Stores an admin's key that the operator chose, unless it is known already. One that was revoked stays so.
pub async fn adopt_key(store: &Store, key: &str) -> Result<()> {
    if key.len() < 32 || !key.bytes().all(|byte| byte.is_ascii_graphic()) {
        return Err(Error::invalid(message!(
            admin_key_too_weak,
            "CERNE_ADMIN_KEY needs 32 or more ASCII characters and no space; try `openssl rand -hex 32`",
            "CERNE_ADMIN_KEY precisa de 32 ou mais caracteres ASCII, sem espaços; experimente `openssl rand -hex 32`",
        )));
    }
    let digest = Sha256::digest(key);
    let holder = Caller { name: format!("admin-{}", crate::hex(&digest[..4])), role: Role::Admin, portfolios: None };
    store.add_key(&holder, &digest).await?;
    Ok(())
}

/// Another's portfolio is refused in the very words of one that does not exist.
pub(in crate::service) fn no_such_portfolio(portfolio: &Name) -> Error {
    Error::not_found(message!(
        no_such_portfolio,
        "there is no portfolio {portfolio}; GET /portfolios lists those stored",
        "não existe a carteira {portfolio}; GET /portfolios lista as armazenadas",
        portfolio = excerpt(portfolio),
    ))
}

impl Service {
    /// Revoked keys count, so that revoking the last one does not open the service.
    pub fn has_keys(&self) -> bool {
        !self.state.keys.is_empty()
    }

    pub fn with_key(self, key: Option<&str>) -> Result<Self> {
        let Some(key) = key else {
            let message = message!(
                api_key_missing,
                "this service needs an API key; send it as `Authorization: Bearer KEY`",
                "este serviço exige uma chave de API; envie-a como `Authorization: Bearer CHAVE`",
            );
            return Err(Error::new(Code::Unauthenticated, message));
        };
        let Some(caller) = self.state.keys.get(&Sha256::digest(key)[..]).cloned().flatten() else {
            let message = message!(
                api_key_unknown,
                "the key is unknown or revoked; an administrator makes one with `cerne keys create`",
                "a chave é desconhecida ou foi revogada; um administrador cria outra com `cerne keys create`",
            );
            return Err(Error::new(Code::Unauthenticated, message));
        };
        Ok(self.acting_for(caller))
    }

    pub fn caller_name(&self) -> &str {
        &self.caller.name
    }

    pub fn caller_role(&self) -> Role {
        self.caller.role
    }

    /// The caller's name, unless the service has no keys and so no other caller to leave room for.
    pub fn key_name(&self) -> Option<&str> {
        self.has_keys().then(|| self.caller_name())
    }

    pub fn require(&self, role: Role) -> Result<()> {
        if self.caller.role >= role {
            return Ok(());
        }
        let message = message!(
            key_role_too_low,
            "this key's role is `{own}`; use one with the role `{needed}`",
            "o papel desta chave é `{own}`; use uma com o papel `{needed}`",
            own = json::name_of(&self.caller.role),
            needed = json::name_of(&role),
        );
        Err(Error::new(Code::Forbidden, message))
    }

    pub(in crate::service) fn check_sees(&self, portfolio: &Name) -> Result<()> {
        if self.caller.sees(portfolio) { Ok(()) } else { Err(no_such_portfolio(portfolio)) }
    }

    /// Equal for two requests only if the same caller asked the same of the same data and engine, on the same day.
    pub fn fingerprint(&self, request: &str) -> [u8; 32] {
        let DataVersion { number, made_at } = self.state.data_version;
        let made_at = made_at.map_or(0, |time| time.timestamp_micros());
        self.question(&format!("{number} {made_at}\n{request}"))
    }

    /// The same on any version of the data.
    pub(in crate::service) fn question(&self, request: &str) -> [u8; 32] {
        Sha256::digest(format!("{ENGINE_VERSION} {} {}\n{request}", self.today(), self.caller.name)).into()
    }

    /// The ETag that a reply had, if it has been given on this version of the data.
    pub fn known_tag(&self, fingerprint: &[u8; 32]) -> Option<String> {
        self.state.cache.tags.get(fingerprint)
    }

    pub fn remember_tag(&self, fingerprint: [u8; 32], tag: String) {
        self.state.cache.tags.insert(fingerprint, tag);
    }

    /// Starts a write to data that every portfolio depends on.
    pub(in crate::service) async fn revise(&self, source: &str) -> Result<Revision> {
        if self.caller.portfolios.is_some() {
            let message = message!(
                limited_key_on_shared_data,
                "this key is limited to some portfolios, and this data is shared by all; use one that is not",
                "esta chave é restrita a algumas carteiras, e estes dados são comuns a todas; use uma sem restrição",
            );
            return Err(Error::new(Code::Forbidden, message));
        }
        self.revise_portfolios(source, &[]).await
    }

    /// Starts a write to these portfolios alone.
    pub(in crate::service) async fn revise_portfolios(&self, source: &str, portfolios: &[Name]) -> Result<Revision> {
        self.require(Role::Admin)?;
        if let Some(other) = portfolios.iter().find(|portfolio| !self.caller.sees(portfolio)) {
            let message = message!(
                portfolio_outside_key,
                "{portfolio} is not among this key's portfolios; use a key that has it",
                "{portfolio} não está entre as carteiras desta chave; use uma chave que a inclua",
                portfolio = excerpt(other),
            );
            return Err(Error::new(Code::Forbidden, message));
        }
        Ok(self.store.revise(source, &self.caller.name).await?)
    }
}
