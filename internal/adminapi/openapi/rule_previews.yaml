paths:
  /membership-rules/preview/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: previewNewRule
      tags: [membership-rules]
      summary: List the existing users whom a new rule would add
      parameters:
        - {name: domain, in: query, required: true, schema: {type: string, example: corp.example}}
        - {name: subdomains, in: query, schema: {type: boolean, default: false}}
        - {name: group, in: query, description: Leave out those who were taken out of this group., schema: {type: integer, format: int64}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/RuleCandidates"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /membership-rules/{id}/preview/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: previewRule
      tags: [membership-rules]
      summary: List the existing users whom applying a rule would put in its group
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/RuleCandidates"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /membership-rules/{id}/apply/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    post:
      operationId: applyRule
      tags: [membership-rules]
      summary: Put the users of a rule's preview in its group
      description: It takes no body. It answers 400 if an older rule is for the same domain. Those for whom the group has no place are turned away.
      responses:
        "200": {$ref: "#/components/responses/Admitted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  responses:
    RuleCandidates:
      description: >-
        The active users at the domain who have no membership and were never taken out of the group.
        There are none if an older rule is for the same domain.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties:
                  results: {type: array, items: {$ref: "#/components/schemas/User"}}
