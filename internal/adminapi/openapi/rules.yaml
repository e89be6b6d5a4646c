paths:
  /membership-rules/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: listRules
      tags: [rules]
      summary: List rules
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/RulePage"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: createRule
      tags: [rules]
      summary: Add a rule
      requestBody: {$ref: "#/components/requestBodies/Rule"}
      responses:
        "201": {$ref: "#/components/responses/Rule"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /membership-rules/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: getRule
      tags: [rules]
      summary: Read a rule
      responses:
        "200": {$ref: "#/components/responses/Rule"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    put:
      operationId: replaceRule
      tags: [rules]
      summary: Change a rule, giving every required field
      requestBody: {$ref: "#/components/requestBodies/Rule"}
      responses:
        "200": {$ref: "#/components/responses/Rule"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    patch:
      operationId: updateRule
      tags: [rules]
      summary: Change some fields of a rule
      requestBody: {$ref: "#/components/requestBodies/RulePatch"}
      responses:
        "200": {$ref: "#/components/responses/Rule"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: updateRuleByPost
      tags: [rules]
      summary: The same as PATCH
      requestBody: {$ref: "#/components/requestBodies/RulePatch"}
      responses:
        "200": {$ref: "#/components/responses/Rule"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: deleteRule
      tags: [rules]
      summary: Delete a rule, keeping the memberships that it made
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  requestBodies:
    Rule:
      content:
        application/json: &rule
          schema: {allOf: [{$ref: "#/components/schemas/RuleInput"}, {required: [name, domain, group]}]}
        application/x-www-form-urlencoded: *rule
        multipart/form-data: *rule
    RulePatch:
      content:
        application/json: &rulePatch
          schema: {$ref: "#/components/schemas/RuleInput"}
        application/x-www-form-urlencoded: *rulePatch
        multipart/form-data: *rulePatch
  responses:
    Rule:
      description: The rule.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Rule"}
    RulePage:
      description: A page of rules.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {results: {type: array, items: {$ref: "#/components/schemas/Rule"}}}
  schemas:
    Rule:
      type: object
      additionalProperties: false
      required: [id, name, domain, group]
      properties:
        id: {type: integer, format: int64}
        name: {type: string}
        domain: {type: string}
        subdomains: {type: boolean, description: Present only when true.}
        group: {$ref: "#/components/schemas/GroupRef"}
    RuleInput:
      type: object
      properties:
        name: {type: string, minLength: 1, maxLength: 255}
        domain: {type: string, maxLength: 255, example: corp.example}
        subdomains: {type: boolean, default: false, description: "Also match every domain under this one. Of several rules that match, the most exact wins."}
        group: {type: integer, format: int64, description: The id of a group.}
