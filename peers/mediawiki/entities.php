<?php
// Makes a plain MediaWiki look as much like a Wikibase as following its changes needs: pages of JSON under the content
// models of entities, and a `wbgetentities` that reads them. The lists, their paging and the XML are MediaWiki's own.

use MediaWiki\MediaWikiServices;

$wgExtraNamespaces[120] = 'Property';
$wgExtraNamespaces[121] = 'Property_talk';
foreach ([NS_MAIN => 'wikibase-item', 120 => 'wikibase-property'] as $namespace => $model) {
    $wgNamespaceContentModels[$namespace] = $model;
    $wgContentHandlers[$model] = fn ($id) => new EntityHandler($id);
}
$wgAPIModules['wbgetentities'] = 'GetEntities';
$wgRateLimits = [];
foreach (['edit', 'createpage', 'delete', 'undelete', 'deletedhistory'] as $right) {
    $wgGroupPermissions['*'][$right] = true;
}

class EntityHandler extends TextContentHandler
{
    public function __construct($model)
    {
        parent::__construct($model, [CONTENT_FORMAT_JSON]);
    }

    public function unserializeContent($text, $format = null)
    {
        return new TextContent($text, $this->getModelID());
    }

    public function makeEmptyContent()
    {
        return $this->unserializeContent('');
    }
}

class GetEntities extends ApiBase
{
    public function execute()
    {
        $entities = [];
        foreach ($this->extractRequestParams()['ids'] as $id) {
            $entity = $this->read($id);
            if (isset($entity['redirect'])) {
                $entity = $this->read($entity['redirect']);
            }
            $entities[$id] = isset($entity['id']) ? $entity : ['id' => $id, 'missing' => ''];
        }
        $this->getResult()->addValue(null, 'entities', $entities);
    }

    private function read($id)
    {
        $title = Title::makeTitle($id[0] === 'P' ? 120 : NS_MAIN, $id);
        $revision = MediaWikiServices::getInstance()->getRevisionLookup()->getRevisionByTitle($title);
        if (!$revision) {
            return null;
        }
        $entity = json_decode($revision->getContent('main')->serialize(), true);
        return $entity + ['lastrevid' => $revision->getId(), 'modified' => wfTimestamp(TS_ISO_8601, $revision->getTimestamp())];
    }

    protected function getAllowedParams()
    {
        return ['ids' => [ApiBase::PARAM_ISMULTI => true]];
    }
}
