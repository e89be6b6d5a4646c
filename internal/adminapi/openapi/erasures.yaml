paths:
  /erasures/:
    post:
      operationId: eraseAddress
      tags: [users]
      summary: Erase an address that has no account, from waiting members and the history
      description: It cannot be undone. An address that an account has, or that an identity provider sent, is refused.
      parameters:
        - $ref: "#/components/parameters/organization_uuid"
      requestBody:
        content:
          application/json: &erasure
            schema: {type: object, required: [email], properties: {email: {type: string, maxLength: 255}}}
          application/x-www-form-urlencoded: *erasure
          multipart/form-data: *erasure
      responses:
        "200":
          description: Where the address was. Its entries stay, without it.
          content:
            application/json:
              schema:
                type: object
                additionalProperties: false
                required: [waiting_members, history_entries]
                properties:
                  waiting_members: {type: integer}
                  history_entries: {type: integer, description: Those of this deletion too.}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components: {}
