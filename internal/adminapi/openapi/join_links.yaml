paths:
  /join-links/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: listJoinLinks
      tags: [join-links]
      summary: List join links, the ended too
      parameters:
        - {name: group, in: query, schema: {type: integer, format: int64}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200":
          description: A page of links, oldest first.
          content:
            application/json:
              schema:
                allOf:
                  - $ref: "#/components/schemas/Page"
                  - properties: {results: {type: array, items: {$ref: "#/components/schemas/JoinLink"}}}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: createJoinLink
      tags: [join-links]
      summary: Make a link by which learners join a group
      requestBody: {$ref: "#/components/requestBodies/JoinLink"}
      responses:
        "201": {$ref: "#/components/responses/JoinLink"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /join-links/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: getJoinLink
      tags: [join-links]
      summary: Read a join link
      responses: &answers
        "200": {$ref: "#/components/responses/JoinLink"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    put:
      operationId: replaceJoinLink
      tags: [join-links]
      summary: Change a link's terms, giving its group
      requestBody: {$ref: "#/components/requestBodies/JoinLink"}
      responses: *answers
    patch:
      operationId: updateJoinLink
      tags: [join-links]
      summary: Change some of a link's terms
      requestBody:
        content:
          application/json: &patch
            schema: {$ref: "#/components/schemas/JoinLinkInput"}
          application/x-www-form-urlencoded: *patch
          multipart/form-data: *patch
      responses: *answers
    delete:
      operationId: revokeJoinLink
      tags: [join-links]
      summary: Revoke a link
      description: Those who came by it stay.
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  requestBodies:
    JoinLink:
      content:
        application/json: &link
          schema: {allOf: [{$ref: "#/components/schemas/JoinLinkInput"}, {required: [group]}]}
        application/x-www-form-urlencoded: *link
        multipart/form-data: *link
  responses:
    JoinLink:
      description: The link.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/JoinLink"}
  schemas:
    JoinLink:
      type: object
      additionalProperties: false
      required: [id, url, group, max_uses, uses, expires_at, domains, membership_days, created_at]
      properties:
        id: {type: integer, format: int64, description: "In the history, the `join_link` of the memberships that it gave."}
        url: {type: string, description: A page on the LMS's host. Anyone who has it can use it.}
        group: {$ref: "#/components/schemas/GroupRef"}
        max_uses: &uses {type: integer, minimum: 1, maximum: 100000000, nullable: true}
        uses: {type: integer}
        expires_at: &end {type: string, format: date-time, nullable: true, description: When the link stops admitting anyone.}
        domains: &domains {type: array, maxItems: 1000, items: {type: string}, description: "If there are any, the learner's address must be at one of them."}
        membership_days: &days {type: integer, minimum: 1, maximum: 36500, nullable: true, description: How long each membership lasts.}
        created_at: {type: string, format: date-time}
    JoinLinkInput:
      type: object
      properties:
        group: {type: integer, format: int64, description: It cannot be changed.}
        max_uses: *uses
        expires_at: *end
        domains: *domains
        membership_days: *days
